"""Which figures a report has."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.charts import Chart, convergence_chart, profile_chart
from benchmark_accel.report.costs import Comparison
from benchmark_accel.report.drawing import draw_chart, figure_settings, save_figure
from benchmark_accel.report.images import Gallery, draw_gallery, gallery
from benchmark_accel.report.names import file_stems
from benchmark_accel.report.styles import assign_styles
from benchmark_accel.report.tables import target_text

# Where on the page a figure goes: a problem or a target, and a comparison's key.
Place = tuple[str | float, str]


@dataclass(frozen=True)
class Picture:
    stem: str
    caption: str


def write_figures(comparisons: list[Comparison], folder: Path) -> dict[Place, list[Picture]]:
    folder.mkdir()
    styles = assign_styles(run.entry for run in comparisons[0].results.runs)
    planned = [*_charts(comparisons), *_galleries(comparisons)]
    pictures = defaultdict(list)
    with figure_settings():
        for place, picture, shown in tqdm(planned, "Figures", leave=False, disable=None):
            figure = draw_chart(shown, styles) if isinstance(shown, Chart) else draw_gallery(shown)
            save_figure(figure, folder / picture.stem)
            pictures[place].append(picture)
    return dict(pictures)


def _charts(comparisons: list[Comparison]) -> Iterator[tuple[Place, Picture, Chart]]:
    stems = file_stems(comparisons[0].results.problems)
    for comparison in comparisons:
        for tuned in (False, True):
            charts: list[tuple[str | float, str, Chart]] = [
                (t, f"profile-{target_text(t)}", profile_chart(comparison, t, tuned))
                for t in TARGETS
            ]
            charts += [
                (problem, f"curves-{stem}", convergence_chart(comparison, problem, tuned))
                for problem, stem in stems.items()
            ]
            for subject, stem, chart in charts:
                if any(line.entry.tuned == tuned for line in chart.lines):
                    picture = Picture(
                        f"{stem}-{comparison.key}" + "-tuned" * tuned,
                        f"{'Tuned' if tuned else 'Untuned'}, in {comparison.title}",
                    )
                    yield (subject, comparison.key), picture, chart


def _galleries(comparisons: list[Comparison]) -> Iterator[tuple[Place, Picture, Gallery]]:
    for problem, stem in file_stems(comparisons[0].results.problems).items():
        if shown := gallery(comparisons, problem):
            caption = "The input, and last iterates from the best solver to the worst"
            yield (problem, "images"), Picture(f"images-{stem}", caption), shown
