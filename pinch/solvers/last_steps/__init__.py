"""Last steps that suit more than one backend. Each proposes designs after the BCD loop."""
