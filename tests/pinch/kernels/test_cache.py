from pinch.kernels import location


def test_the_cache_moves_on_when_its_first_choice_is_not_writable(tmp_path, monkeypatch):
    location.fingerprint("broadcast")  # before SOURCES changes
    (tmp_path / "file").touch()
    monkeypatch.setattr(location, "SOURCES", tmp_path / "file")
    monkeypatch.setenv("PINCH_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert location.cache_directory.__wrapped__("broadcast").parent == tmp_path / "pinch"
