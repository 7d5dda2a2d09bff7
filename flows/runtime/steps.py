"""The steps of a job: plain functions, which a Prefect flow runs as its tasks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
StepRunner = Callable[[str, Callable[[], Any]], Any]

_runner: ContextVar[StepRunner | None] = ContextVar("step_runner", default=None)


def step(name: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Mark a function as a step, so that a job is written once, with and without Prefect."""

    def mark(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if (runner := _runner.get()) is None:
                return function(*args, **kwargs)
            return runner(name, lambda: function(*args, **kwargs))

        return run

    return mark


@contextmanager
def steps_run_by(runner: StepRunner) -> Iterator[None]:
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)
