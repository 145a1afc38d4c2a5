from pipelines.outputs import chart_library
from pipelines.outputs.cache import Cache


def test_it_is_bundled_by_another_process_and_then_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(chart_library, "bundled", None)
    with chart_library.on_its_way(Cache(tmp_path)) as library:
        text = library()
    monkeypatch.setattr(chart_library, "_PROGRAM", "raise SystemExit(1)")
    with chart_library.on_its_way(Cache(tmp_path)) as library:
        assert library() == text and "vegaEmbed" in text


def test_it_is_bundled_here_if_the_other_process_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(chart_library, "_PROGRAM", "print('half'); raise SystemExit(1)")
    monkeypatch.setattr(chart_library, "bundled", lambda: "whole")
    with chart_library.on_its_way(Cache(tmp_path)) as library:
        assert library() == "whole"
