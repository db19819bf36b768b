"""What each look holds, for sources that average over all trials, stopped or not."""

from simstudy import Estimate, Sample


def every_look(data: Sample) -> list[Estimate]:
    """Each look's calendar time, and its numbers of events, dropouts and subjects."""
    results = []
    for look, sample in enumerate(data.looks):
        figures = {
            "time": data.looks.times[look],
            "events": sample.event.sum(),
            "dropouts": data.looks.dropouts[look],
            "subjects": len(sample),
        }
        for name, value in figures.items():
            results.append(Estimate(f"{name}[{look + 1}]", estimate=value, null_value=None))
    return results
