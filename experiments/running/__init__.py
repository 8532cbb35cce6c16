"""From a plan to stored solves. All of Ray is here."""
