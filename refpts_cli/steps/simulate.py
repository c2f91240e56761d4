"""The simulate step: harvest rules under feedback, judged against the true stock."""

from refpts_cli.analysis.management import harvest_rules, rule_evaluation
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.projection.population import case_blocks
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rows import SELECTED, Row, Table
from refpts_cli.steps.fp05_tables import quantile_columns

_MEASURES = "risk_prob3 risk_prob1 yield_ratio p_above_bthresh median_ssb median_landings median_fbar".split()


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    designs, reasons = rule_evaluation.designs_for(analysis)
    results, written = rule_evaluation.evaluate(rule_evaluation.truth_of(analysis), designs) if designs else {}, []
    source = f"from {model}" if (model := analysis.settings.simulate.rule_model) else ""
    for name in harvest_rules.requested(analysis.settings):
        if name in reasons:
            written += out.rows(name, dict.fromkeys(_MEASURES, reasons[name]))
            continue
        rule = designs[name].rule
        points = {
            "ftrg": Estimate(float(rule.f)).noting(designs[name].note, source),
            "btrigger": Estimate(float(rule.trigger), note=source),
        }
        written += out.rows(
            name, points | results[name] | {"objectives_met": rule_evaluation.objectives_met(results[name])}
        )
    return written + ([out.row(SELECTED, "rule", rule_evaluation.best_rule(results))] if len(results) > 1 else [])


def trajectory_table(analysis: StockAnalysis) -> Table:
    """For each rule and year, the risk and quantiles over the iterations."""
    designs, options, records = rule_evaluation.designs_for(analysis)[0], analysis.settings.simulate, []
    if not designs:
        return []
    names, truth = list(designs), rule_evaluation.truth_of(analysis)
    for block in case_blocks(len(names), options.years, options.iterations):
        run = truth.experiment.run([designs[name].rule for name in names[block]], options.years)
        columns = {"risk": (run.ssb < truth.limits[""]).mean(axis=-1) + 0 * truth.limits[""]}
        for measure, values in run._asdict().items():
            columns |= quantile_columns(measure, values)
        first = int(truth.experiment.stock.years[truth.experiment.last_year]) + 1
        records += [
            {"rule": name, "year": first + year} | {column: x[year, position] for column, x in columns.items()}
            for position, name in enumerate(names[block])
            for year in range(options.years)
        ]
    return records
