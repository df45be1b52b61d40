"""The thread that reads a sensor."""

import asyncio
import math
import resource
import threading

import pytest

from backlightd.errors import HardwareError
from backlightd.hardware import threaded_gauge
from backlightd.hardware.beat import next_beat_s
from backlightd.hardware.threaded_gauge import ThreadedGauge
from tests.hardware.machine import in_loop, until


def threads_named(name):
    return [each for each in threading.enumerate() if each.name == name]


@in_loop
async def test_quiet_readings_do_not_wake_the_loop(monkeypatch):
    monkeypatch.setattr(threaded_gauge, "LEAST_QUIET_REST_S", 0)
    gauge = ThreadedGauge("quiet", iter([10, 20] * 50 + [21]).__next__)
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
    assert await gauge.read(0.001, (10, 20)) == gauge.latest == 21
    assert resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw - before < 25
    await gauge.close()
    await until(lambda: not threads_named("quiet"))


@in_loop
async def test_a_cancelled_rest_does_not_hold_up_the_next_reading():
    gauge = ThreadedGauge("cancelled", iter([1, 2]).__next__)
    resting = asyncio.create_task(gauge.read(3600))
    await asyncio.sleep(0.01)
    resting.cancel()
    assert math.isnan(gauge.latest)
    assert await gauge.read() == 1
    await gauge.close()


@in_loop
async def test_a_failure_ends_a_quiet_read_and_forgets_the_value():
    values = [5, 5]

    def measure():
        if not values:
            raise HardwareError("gone")
        return values.pop()

    gauge = ThreadedGauge("failing", measure)
    with pytest.raises(HardwareError, match="gone"):
        await gauge.read(0, (0, 9))
    assert math.isnan(gauge.latest)
    values.append(6)
    assert await gauge.read() == 6
    await gauge.close()


@in_loop
async def test_a_hang_among_quiet_readings_is_reported_and_costs_no_more_threads(monkeypatch):
    monkeypatch.setattr(threaded_gauge, "STUCK_AFTER_S", 0.2)
    monkeypatch.setattr(threaded_gauge, "LOOK_FOR_HANG_S", 0.02)
    answers = threading.Semaphore(2)
    gauge = ThreadedGauge("hanging", lambda: answers.acquire() and 5)
    for _ in range(3):
        with pytest.raises(HardwareError, match="hanging is stuck"):
            await gauge.read(0, (0, 9))
    assert math.isnan(gauge.latest)
    answers.release(2)
    await until(lambda: gauge.latest == 5)
    assert await gauge.read() == 5
    with pytest.raises(HardwareError, match="stuck"):
        await gauge.read()
    await gauge.close()
    (thread,) = threads_named("hanging")
    assert thread.daemon
    answers.release()
    await until(lambda: not thread.is_alive())


def test_chores_that_begin_at_different_times_meet_on_the_beat():
    assert {next_beat_s(now_s, 7.5) for now_s in (7.4999999, 7.5, 9, 14.9)} == {15}
