"""A race as rows of the study's tables."""

import math
from typing import Any

from benchmark_accel.studies.speed.race import Race
from benchmark_accel.studies.speed.targets import Target

Row = dict[str, Any]


def ratio_row(target: Target, outcome: Race) -> Row:
    """A ratio above 1 favours us. It is 0 if we missed the error, and absent if all rivals did."""
    finishers = {setting: timing for setting, timing in outcome.rivals.items() if timing.reached}
    best = min(finishers, key=lambda setting: finishers[setting].seconds, default=None)
    rival_seconds = finishers[best].seconds if best else math.nan
    ratio = rival_seconds / outcome.oracle.seconds
    certified_ratio = rival_seconds / outcome.certified.seconds
    pairs = zip(finishers[best].repeats if best else [], outcome.oracle.repeats, strict=False)
    each_repeat = [theirs / ours for theirs, ours in pairs]
    missing = [rival.name for rival in target.rivals if not rival.is_installed()]
    if missing:
        verdict = f"not installed: {', '.join(missing)}"
    elif best is None:
        verdict = "no rival reached the error"
    else:
        verdict = _verdict(target, certified_ratio)
        if (second := _verdict(target, ratio)) != verdict:
            verdict = f"solve: {verdict}; iteration: {second}"
    return {
        "against": ", ".join(rival.name for rival in target.rivals),
        "target error": target.tol,
        "fastest rival": f"{best.library} ({best.form})" if best else "",
        "rival ms": 1e3 * rival_seconds,
        "iteration ms": 1e3 * outcome.oracle.seconds,
        "iteration ratio": ratio,
        "lowest ratio": min(each_repeat, default=math.nan),
        "highest ratio": max(each_repeat, default=math.nan),
        "solve ms": 1e3 * outcome.certified.seconds,
        "solve ratio": certified_ratio,
        "must": target.must,
        "aim": target.aim,
        "verdict": verdict,
        "checking %": 100 * outcome.checking_share,
        "iterations": outcome.oracle_iterations,
        "solve iterations": outcome.certified_iterations,
        "solve error": outcome.certified.error,
        "back end": outcome.backend,
    }


def _verdict(target: Target, ratio: float) -> str:
    if math.isnan(target.must):
        return "faster" if ratio >= 1 else "slower"
    if ratio >= target.aim:
        return "aim met"
    return "met" if ratio >= target.must else "missed"


def setting_rows(outcome: Race) -> list[Row]:
    return [
        {
            "library": setting.library,
            "setting": setting.describe(),
            "ms": 1e3 * timing.seconds if timing.reached else math.nan,
            "repeats": len(timing.repeats),
            "error": timing.error,
            "ratio": timing.seconds / outcome.oracle.seconds if timing.reached else math.nan,
        }
        for setting, timing in outcome.rivals.items()
    ]
