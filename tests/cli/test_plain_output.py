import io
import sys

from sparsefem.cli.main import main


def test_signs_are_spelt_out_where_the_output_is_ascii(tmp_path, monkeypatch):
    (path := tmp_path / "sensors.csv").write_text("name,x,y,Höhe ±井\nA,0,1,\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), "ascii"))
    assert main(["table", str(path)]) == 0
    sys.stdout.flush()
    assert rb"Hohe +/-\u4e95" in raw.getvalue()
    assert b"[0, 0] x [1, 1]" in raw.getvalue()
