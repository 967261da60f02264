"""Ctrl-C while a file is being written."""

import signal

import pytest

from flexplugin.outputs.results.drafts import replacing


def test_ctrl_c_waits_until_the_file_is_whole(tmp_path):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "day") as draft:
            signal.raise_signal(signal.SIGINT)
            draft.write_text("whole")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (tmp_path / "day").read_text() == "whole"
