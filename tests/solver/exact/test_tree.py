"""Search trees on several threads."""

import time
from threading import Barrier, get_ident

import pytest

from vrpmd.solver import Options
from vrpmd.solver.exact.backends.licence import Solvers
from vrpmd.solver.exact.common.job import Allowance, Mailbox
from vrpmd.solver.exact.common.tree import Tree


def allowance(*, cores, timed=True, mailbox=None):
    deadline = time.time() + 60 if timed else None
    return Allowance(Options(iterations=1), Solvers("highs", dict), dict, deadline, cores, mailbox)


def last(free):
    return free[-1] if free else None


@pytest.mark.parametrize(("timed", "threads"), [(True, 3), (False, 1)])
def test_every_leaf_is_reached_once_and_a_work_limit_keeps_to_one_thread(timed, threads):
    mailbox, leaves, seen = Mailbox(), [], set()

    def expand(node):
        mailbox.cores = 3
        seen.add(get_ident())
        time.sleep(0.001)
        if len(node) < 7:
            return [[*node, 0], [*node, 1]]
        leaves.append(tuple(node))
        return []

    Tree(allowance(cores=1, timed=timed, mailbox=mailbox), [[]], last, expand).explore()
    assert len(leaves) == len(set(leaves)) == 2**7
    assert min(threads, 2) <= len(seen) and (timed or seen == {get_ident()})


@pytest.mark.parametrize("in_the_caller", [True, False])
def test_an_error_in_one_thread_stops_the_other_and_loses_no_node(in_the_caller):
    job, both, caller, nodes = allowance(cores=2), Barrier(2, timeout=30), get_ident(), [[0], [1]]

    def expand(node):
        both.wait()
        if (get_ident() == caller) == in_the_caller:
            raise LookupError
        while True:
            job.spend()

    with pytest.raises(LookupError):
        Tree(job, nodes, last, expand).explore()
    assert nodes == [[0], [1]]
    assert job.left > 0
