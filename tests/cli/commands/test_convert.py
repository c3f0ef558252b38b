def test_several_files_merge_into_one_session(companion, tmp_path):
    (tmp_path / "meter.csv").write_text("Date;Time;BG\n01/02/2024;09:00;25\n01/02/2024;12:00;oops\n")
    (tmp_path / "meals.csv").write_text("Time,Meal\n2024-02-01 08:00,large\n")
    arguments = ["convert", tmp_path / "meter.csv", tmp_path / "meals.csv", "--timezone", "Europe/Berlin"]
    code, out, err = companion(*arguments, "--date-order", "dmy", "--unit", "mmol")
    assert code == 0
    assert out.splitlines() == [
        "time,kind,value,source,flag,note",
        "2024-02-01T07:00:00Z,meal,3,spreadsheet,,",
        "2024-02-01T08:00:00Z,fingerstick,450.38975,spreadsheet,,",
    ]
    assert "not a number (line 3)" in err


def test_bad_input_is_one_line_and_writes_nothing(companion, tmp_path):
    (tmp_path / "bad.csv").write_text("time,kind,value\n2024-02-01T07:00:00Z,glucose,high?\n")
    code, out, err = companion("convert", tmp_path / "bad.csv", "--out", tmp_path / "out.csv")
    assert (code, out, len(err.splitlines())) == (1, "", 1)
    assert "bad.csv, line 2" in err
    assert not (tmp_path / "out.csv").exists()
