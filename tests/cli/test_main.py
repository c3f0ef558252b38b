import io
import sys

import pytest

from companion.cli.main import main


@pytest.mark.parametrize(
    ("encoding", "written"),
    [("ascii", "-3 ~96 Zoe ? ?"), ("cp1252", "-3 ~96 Zoë ? ?"), ("utf-8", "−3 ≈96 Zoë 糖 ?")],
)
def test_a_character_that_the_output_lacks_ends_no_command_and_keeps_its_meaning(monkeypatch, encoding, written):
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)

    def run():
        for stream in streams.values():
            print("−3 ≈96 Zoë 糖 \udcff", end="", file=stream)

    monkeypatch.setattr("companion.cli.commands.demo.run", run)
    with pytest.raises(SystemExit) as stop:
        main(["demo"])
    assert not stop.value.code
    assert [stream.buffer.getvalue().decode(encoding) for stream in streams.values()] == [written] * 2


def test_data_dir_works_before_the_command_too(companion, tmp_path, data_dir):
    assert companion("--data-dir", tmp_path / "other", "add", "meal", "large")[0] == 0
    assert ",meal,3," in companion(f"--data-dir={tmp_path / 'other'}", "export")[1] and not data_dir.exists()
    assert companion("--data-dir", tmp_path / "other", "simulate", "--days", 1)[0] == 0
