"""The 21 methods, with where each comes from."""

from functools import partial

from benchmark_accel.methods import accelerated, classical, rewriting
from benchmark_accel.methods import accelerated_rivals as rivals
from benchmark_accel.methods import theory_steps as theory
from benchmark_accel.methods.control import families
from benchmark_accel.methods.method import Method

_SALIM = "Salim, Condat, Kovalev and Richtárik (AISTATS 2022)"
_RECONSTRUCTED = "Reconstructed, not checked against the authors' text."

_new = partial(
    Method,
    source="Sadiev, Condat and Richtárik (2026), arXiv:2605.26985",
    provenance="published",
    theory=theory.paper,
    family=families.ACCELERATED,
    is_from_paper=True,
)
_new_without_h = partial(_new, problem_class=rewriting.WITHOUT_H)
_condat_vu = partial(
    Method,
    source="Condat (2013); Vũ (2013)",
    provenance="derived",
    theory=theory.condat_vu,
    family=families.CONDAT_VU,
)
_pdtr = partial(
    Method,
    source="Malitsky and Tam, as restated by Sadiev, Condat and Richtárik (2026)",
    provenance="reconstructed",
    theory=theory.pdtr,
    family=families.PDTR,
)
_davis_yin = partial(Method, provenance="derived", theory=theory.pddy, family=families.DAVIS_YIN)
_kovalev = partial(
    Method,
    source=f"Kovalev, Salim and Richtárik (2020), in the form of {_SALIM}",
    provenance="published",
    iterate=rivals.apapc_kovalev,
    family=families.APAPC_KOVALEV,
    problem_class=rewriting.SMOOTH_AND_CONSTRAINED,
)
_proximal_gradient = partial(
    Method, provenance="derived", theory=theory.gradient, problem_class=rewriting.WITHOUT_H
)

_ALL = (
    _new_without_h(
        "apgd", "APGD", "Accelerated proximal gradient descent.", iterate=accelerated.apgd
    ),
    _new_without_h(
        "apge", "APGE", "Accelerated proximal gradient extrapolation.", iterate=accelerated.apge
    ),
    _new("acv-1", "ACV-I", "Accelerated Condat–Vũ, form I.", iterate=accelerated.acv_1),
    _new("acv-2", "ACV-II", "Accelerated Condat–Vũ, form II.", iterate=accelerated.acv_2),
    _new("apdtr-1", "APDTR-I", "Accelerated PDTR, form I.", iterate=accelerated.apdtr_1),
    _new("apdtr-2", "APDTR-II", "Accelerated PDTR, form II.", iterate=accelerated.apdtr_2),
    Method(
        "acv-driggs",
        "ACV-Driggs",
        f"Condat–Vũ with Nesterov's averaging. {_RECONSTRUCTED}",
        "Driggs, Ehrhardt, Schönlieb and Tang (2024)",
        "reconstructed",
        rivals.acv_driggs,
        theory.driggs,
        families.DRIGGS,
        theory_wants_mu_in_g=True,
    ),
    _davis_yin(
        "pddy",
        "PDDY",
        "Primal–dual Davis–Yin; with g = 0 it is PAPC.",
        "Salim, Condat, Mishchenko and Richtárik (2022)",
        iterate=classical.pddy,
    ),
    _kovalev(
        "apapc-kovalev", "APAPC-Kovalev", "Accelerated PAPC for Kx = b.", theory=theory.kovalev
    ),
    _kovalev(
        "opapc",
        "OPAPC",
        "Accelerated PAPC for Kx = b with a Chebyshev inner loop.",
        theory=theory.opapc,
        always_chebyshev=True,
    ),
    Method(
        "apda",
        "APDA",
        "Accelerated primal–dual algorithm, with an exact prox.",
        "Sadiev, Kovalev and Richtárik (2022)",
        "published",
        rivals.apda,
        theory.apda,
        families.APDA,
        rewriting.STRONGLY_CONVEX_WITHOUT_F,
    ),
    Method(
        "apapc-condat",
        "APAPC-Condat",
        f"PAPC with Nesterov's averaging. {_RECONSTRUCTED}",
        "Condat, Sadiev and Richtárik (2026)",
        "reconstructed",
        rivals.apapc_condat,
        theory.apapc_condat,
        families.APAPC_CONDAT,
        rewriting.RIDGE_AS_G,
        theory_wants_mu_in_g=True,
    ),
    _proximal_gradient(
        "pgd",
        "PGD",
        "Proximal gradient descent.",
        "the forward–backward method",
        iterate=classical.pgd,
        family=families.DAVIS_YIN,
    ),
    _proximal_gradient(
        "fista",
        "FISTA",
        "FISTA with the gradient restart.",
        "Beck and Teboulle (2009); restart of O'Donoghue and Candès (2015)",
        iterate=classical.fista,
        family=families.FISTA,
        has_grid=False,
    ),
    Method(
        "frb",
        "FRB",
        "Forward–reflected–backward splitting of the saddle operator.",
        "Malitsky and Tam (2020)",
        "derived",
        classical.frb,
        theory.frb,
        families.FRB,
    ),
    Method(
        "cp",
        "CP",
        "Chambolle–Pock, also called PDHG.",
        "Chambolle and Pock (2011)",
        "secondary",
        classical.chambolle_pock,
        theory.chambolle_pock,
        families.CONDAT_VU,
        rewriting.WITHOUT_F,
    ),
    _condat_vu("cv-1", "CV-I", "Condat–Vũ, form I.", iterate=classical.condat_vu_1),
    _condat_vu("cv-2", "CV-II", "Condat–Vũ, form II.", iterate=classical.condat_vu_2),
    _pdtr("pdtr-1", "PDTR-I", "Primal–dual twice reflected, form I.", iterate=classical.pdtr_1),
    _pdtr("pdtr-2", "PDTR-II", "Primal–dual twice reflected, form II.", iterate=classical.pdtr_2),
    _davis_yin(
        "pd3o",
        "PD3O",
        "Primal–dual three-operator splitting.",
        "Yan (2018)",
        iterate=classical.pd3o,
    ),
)
METHODS = {method.name: method for method in _ALL}
