"""Run a method in a child process, which a time limit or Ctrl-C can stop whatever it is doing."""

import pickle
from contextlib import closing, suppress
from dataclasses import replace

from pktref.methods.contract import Search, Settings, Submit
from pktref.model.instance import Instance
from pktref.parallel.processes import Child

# The child is told to stop this much sooner, so that its last offer arrives before it is killed.
_MARGIN_SECONDS = 0.2


def run_isolated(search: Search, instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Run ``search``, which must be importable, and pass on its offers as they come.

    Return whether it ran to its end. The child gets no executor, and never outlives this call.
    """
    if (left := settings.seconds_left()) <= 0:
        return False
    stop_time = settings.stop_time - min(_MARGIN_SECONDS, left / 10)
    arguments = instance, replace(settings, executor=None, stop_time=stop_time)
    with closing(Child()) as child, suppress(TimeoutError):
        return bool(child.call(pickle.dumps(search), arguments, submit, settings.seconds_left))
    return False
