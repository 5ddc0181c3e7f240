"""The work that is done on a chunk, in this process or in another."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Task(NamedTuple, Generic[Item, Outcome]):
    #: Gives an outcome for each item of a chunk. It is sent to the workers, so it must pickle.
    work: Callable[[Sequence[Item]], list[Outcome]]
    #: Gives the outcome of an item that kills its worker, from the item and a message.
    failure: Callable[[Item, str], Outcome]
