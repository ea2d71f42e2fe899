import multiprocessing
import os

from fdscope.cli.background import in_background


def test_the_job_runs_in_another_process():
    with in_background(os.getpid) as result:
        assert result() != os.getpid()


def test_if_that_process_is_killed_this_one_does_the_job():
    with in_background(os.getpid) as result:
        for child in multiprocessing.active_children():
            child.kill()
        assert result() == os.getpid()
