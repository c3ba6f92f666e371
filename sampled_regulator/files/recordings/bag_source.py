"""Recordings in ROS 2 bags, mcap or sqlite3. The `rosbags` library reads them, and needs no ROS."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import fields, is_dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from sampled_regulator.files.recordings.source import Signal, Source
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import BadValue, expected

_SCANNED_MESSAGES = 200  # Of each topic, to learn its signals: several nodes may publish different joints on one.
_LARGEST_MESSAGE = 100_000  # In bytes. A larger one is an image or a point cloud.
_LONGEST_ARRAY = 64  # A longer one is a scan or the like, and no set of signals.
_LABELS = ("name", "names", "joint_names", "interface_names")  # Fields that name the entries of arrays beside them.
_HOUSEKEEPING = ("/rosout", "/parameter_events", "/events/write_split")
_SAME_CLOCK = 1.0  # In s. Stamps that stay this close to the recorder's time, or to each other, are on one clock.
_MOSTLY = 0.99  # The share of a topic's stamps that must not step back, for them to be used.


class BagSource(Source):
    """Every number of every topic, named as `/cmd_vel/linear/x`, `/command/data/0` or `/joint_states/position/cart`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._topics: dict[str, str] = {}
        aliases: dict[str, str] = {}
        with self._reader() as reader:
            for link in reader.connections:
                if link.topic in _HOUSEKEEPING or link.msgtype not in reader.typestore.fielddefs or not link.msgcount:
                    continue
                with closing(reader.messages([link])) as messages:
                    for _, _, data in islice(messages, _SCANNED_MESSAGES):
                        if len(data) > _LARGEST_MESSAGE:
                            break
                        for name, indexed, _ in _numbers(reader.deserialize(data, link.msgtype), *2 * [link.topic]):
                            self._topics[name] = link.topic
                            aliases.setdefault(indexed, name)
        super().__init__(list(self._topics))
        self.aliases, self.units = aliases, {}

    def read(self, names: Sequence[str], time: str | None) -> list[Signal]:
        rows: dict[str, list[tuple[float, float, float]]] = {name: [] for name in names}
        topics = {self._topics[name] for name in names}
        with self._reader() as reader:
            links = [link for link in reader.connections if link.topic in topics]
            if (count := sum(link.msgcount for link in links)) > limits.BAG_MESSAGES:
                wanted = f"at most {limits.BAG_MESSAGES} messages on the topics that are read"
                raise expected(wanted, str(count), "Cut the bag with `ros2 bag convert`.")
            start = reader.start_time
            for link, received, data in reader.messages(links):
                message = reader.deserialize(data, link.msgtype)
                stamp = getattr(getattr(message, "header", None), "stamp", None)
                stamped = stamp.sec * 10**9 + stamp.nanosec if stamp else np.nan
                for name, _, value in _numbers(message, link.topic, link.topic):
                    if name in rows:
                        rows[name].append(((received - start) / 1e9, (stamped - start) / 1e9, value))
        tables = [np.array(rows[name], dtype=float) for name in names]
        clocks = self._one_clock([self._topics[name] for name in names], tables)
        return [Signal(table[:, 2], clock) for table, clock in zip(tables, clocks, strict=True)]

    def _one_clock(self, topics: list[str], tables: list[Array]) -> list[Array]:
        """Return each signal's times: its stamps where they can be trusted, and else when it was recorded."""
        trusted = [np.isfinite(t[:, 1]).all() and _advances(t[:, 1]) for t in tables]
        for topic, table, good in zip(topics, tables, trusted, strict=True):
            if not good and np.isfinite(table[:, 1]).any():
                self.notes.append(f"the stamps of {topic} step back or stand still, so the recorder's times are used.")
        if not any(trusted):
            return [table[:, 0] for table in tables]
        lead = trusted.index(True)
        received, offset = tables[lead][:, 0], tables[lead][:, 1] - tables[lead][:, 0]
        foreign = np.median(np.abs(offset)) > _SAME_CLOCK  # Simulated time, or a microcontroller's.
        clocks = []
        for topic, table, good in zip(topics, tables, trusted, strict=True):
            times = table[:, 0] + (np.interp(table[:, 0], received, offset) if foreign else 0.0)
            if good and np.median(np.abs(table[:, 1] - times)) <= _SAME_CLOCK:
                times = table[:, 1]
            elif foreign or good:
                self.notes.append(
                    f"{topic} and {topics[lead]} share no clock, so they are aligned by when they were recorded. "
                    "A delay between them is uncertain by the time in transit."
                )
            clocks.append(times - (np.median(offset) if foreign else 0.0))
        return clocks

    def _reader(self) -> Any:
        try:
            from rosbags.highlevel import AnyReader
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise BadValue("reading a bag needs the rosbags library. Install it: pip install rosbags") from None
        # Bags from before Iron hold no definitions of their messages.
        return AnyReader([self._path], default_typestore=get_typestore(Stores.ROS2_HUMBLE))


def _advances(stamps: Array) -> bool:
    steps = np.diff(stamps)
    return len(steps) > 0 and (steps >= 0).mean() >= _MOSTLY and (steps > 0).mean() > 0.5


def _numbers(value: Any, name: str, indexed: str, labels: Sequence[str] = ()) -> Iterator[tuple[str, str, float]]:
    """Yield each number in a message, with its path by label and its path by index."""
    if isinstance(value, int | float):
        yield name, indexed, value
    elif isinstance(value, list | np.ndarray):
        if len(value) <= _LONGEST_ARRAY:
            for index, entry in enumerate(value.tolist() if isinstance(value, np.ndarray) else value):
                label = labels[index] if len(labels) == len(value) else index
                yield from _numbers(entry, f"{name}/{label}", f"{indexed}/{index}")
    elif is_dataclass(value):
        labels = next((found for key in _LABELS if isinstance(found := getattr(value, key, None), list)), ())
        for field in fields(value):
            if (key := field.name) not in ("header", "layout", "__msgtype__", *_LABELS) and not key.isupper():
                yield from _numbers(getattr(value, key), f"{name}/{key}", f"{indexed}/{key}", labels)
