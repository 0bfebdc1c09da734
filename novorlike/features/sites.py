"""Sites: the prefix masses that peaks suggest, and the ion evidence at any cleavage."""

import math

import numpy as np

from novorlike.chemistry.ions import (
    A_ION,
    ION_ROLES,
    MAIN_IONS,
    NAMED_IONS,
    PREFIX_ION,
    PREFIX_ION_2,
    SERIES,
    SUFFIX_ION,
    SUFFIX_ION_2,
)
from novorlike.chemistry.masses import PROTON
from novorlike.features.layout import row_type
from novorlike.features.records import SITE
from novorlike.features.tables import (
    CLOSING,
    IONS,
    OPENING,
    density,
    density_code,
    ion_mz,
    is_labile,
)
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code
from novorlike.spectra.peaks import (
    LIKE_ITS_PARENT,
    LOCAL_LEADER,
    MAX_PEAKS,
    PRECURSOR_PEAK,
    TRAITS,
    find,
    low_resolution,
    window,
)

SITE_ROW = row_type(
    ("spectrum", TRAITS),
    ("level", IONS),
    ("rank", MAIN_IONS),
    ("local_rank", MAIN_IONS),
    ("local_contrast", MAIN_IONS),
    ("isotope", MAIN_IONS),
    ("ion_charge", MAIN_IONS),
    ("own_isotope", MAIN_IONS),
    ("satellite", MAIN_IONS),
    ("ladder_below", MAIN_IONS),
    ("ladder_above", MAIN_IONS),
    ("above_lowest_peak", len(SERIES)),
    ("below_highest_peak", len(SERIES)),
    "prefix_mass",
    "suffix_mass",
    "position",
    "prefix_density",
    "suffix_density",
    "ions_found",
    "main_amplitude",
    "minor_amplitude",
    "pair_error",
    "charge_pair_error",
    "a_pair_error",
    "y_b_ratio",
    "labile_loss",
)

_NO_SUPPORT = -4.5  # log odds; about those of a mass with no ion to its name


@inner
def site_evidence(logit: float) -> float:
    """A site's log odds as a reward: nothing for a site with no support, linear for good ones."""
    return max(logit - _NO_SUPPORT, 0.0)


@inner
def _match_ion(peaks: Record, table: Record, site: Record, ion: int, loss: float) -> int:
    """The peak of one of a site's ions, in a window widened by its side's slack."""
    if table.ion_charge[ion] > peaks.charge:
        return 0
    mz = ion_mz(table, ion, site.prefix, site.suffix) - loss * table.ion_scale[ion]
    slack = site.prefix_slack if table.ion_is_prefix[ion] else site.suffix_slack
    width = window(peaks, mz)
    return find(
        peaks, mz, math.sqrt(width**2 + (slack * table.ion_scale[ion]) ** 2) if slack else width
    )


@inner
def match_ions(peaks: Record, table: Record, site: Record) -> None:
    """Find the peak of each ion type at a site."""
    for ion in range(NAMED_IONS):
        site.peak[ion] = _match_ion(peaks, table, site, ion, 0.0)
    for ion in range(MAIN_IONS):
        loss = site.prefix_loss if table.ion_is_prefix[ion] else site.suffix_loss
        site.peak[NAMED_IONS + ion] = _match_ion(peaks, table, site, ion, loss) if loss else 0


@inner
def mass_error(peaks: Record, table: Record, site: Record, ion: int) -> float:
    """Observed less expected neutral mass of a matched ion."""
    expected = ion_mz(table, ion, site.prefix, site.suffix)
    return (peaks.mz[site.peak[ion]] - expected) * table.ion_charge[ion]


@inner
def _disagreement(peaks: Record, table: Record, site: Record, one: int, other: int) -> int:
    """How far apart two ions put the site; 254 unless both are seen."""
    sign = 1 if table.ion_is_prefix[one] == table.ion_is_prefix[other] else -1
    gap = mass_error(peaks, table, site, one) - sign * mass_error(peaks, table, site, other)
    unseen = (site.peak[one] == 0) | (site.peak[other] == 0)
    return max(code(40 * abs(gap) / window(peaks, (site.prefix + site.suffix) / 2)), 254 * unseen)


_CORE = 0.6  # the part of a window in which most true errors lie


@inner
def describe_site(peaks: Record, table: Record, site: Record, row: Record) -> None:
    """Fill a SITE_ROW. Raw mass errors are left out: a site's own peak has none."""
    row.spectrum = peaks.traits
    found, main, minor = 0, 0.0, 0.0
    for slot in range(IONS):
        k = site.peak[slot]
        row.level[slot] = peaks.level[k]
        found += k > 0
        if slot < MAIN_IONS or slot >= NAMED_IONS:
            main += peaks.weight[k]
        else:
            minor += peaks.weight[k]
    for ion in range(MAIN_IONS):
        k = site.peak[ion]
        row.rank[ion] = peaks.rank_code[k]
        row.local_rank[ion] = peaks.local_rank[k]
        row.local_contrast[ion] = peaks.local_contrast[k]
        row.isotope[ion] = peaks.isotope[k]
        row.ion_charge[ion] = peaks.ion_charge[k]
        row.own_isotope[ion] = peaks.own_isotope[k]
        row.satellite[ion] = peaks.satellite[k]
        row.ladder_below[ion] = peaks.below[table.ion_charge[ion] - 1, k]
        row.ladder_above[ion] = peaks.above[table.ion_charge[ion] - 1, k]
    for ion in SERIES:
        mz = ion_mz(table, ion, site.prefix, site.suffix)
        row.above_lowest_peak[ion] = code(20 + min(mz - peaks.mz[1], 300) / 10)
        row.below_highest_peak[ion] = code(40 + min(peaks.mz[peaks.count] - mz, 600) / 20)
    row.prefix_mass, row.suffix_mass = code(site.prefix / 12), code(site.suffix / 12)
    row.position = code(60 * site.prefix / (site.prefix + site.suffix))
    width = _CORE * window(peaks, site.prefix) + _CORE * site.prefix_slack
    row.prefix_density = density_code(density(table, OPENING, site.prefix, width), width)
    width = _CORE * window(peaks, site.suffix) + _CORE * site.suffix_slack
    row.suffix_density = density_code(density(table, CLOSING, site.suffix, width), width)
    row.ions_found = found
    row.main_amplitude, row.minor_amplitude = code(60 * main), code(60 * minor)
    row.pair_error = min(
        _disagreement(peaks, table, site, SUFFIX_ION, PREFIX_ION),
        _disagreement(peaks, table, site, SUFFIX_ION_2, PREFIX_ION),
        _disagreement(peaks, table, site, SUFFIX_ION, PREFIX_ION_2),
    )
    row.charge_pair_error = _disagreement(peaks, table, site, SUFFIX_ION, SUFFIX_ION_2)
    row.a_pair_error = _disagreement(peaks, table, site, PREFIX_ION, A_ION)
    row.y_b_ratio = code(128 + 0.5 * row.level[SUFFIX_ION] - 0.5 * row.level[PREFIX_ION])
    row.labile_loss = is_labile(site.prefix_loss) + 2 * is_labile(site.suffix_loss)


# A peak suggests a site if its rank is among the first `sources`. The less likely the reading, the
# stronger the peak must be: its rank is multiplied by a handicap.
_AFTER_LOSS = 3  # as an ion that has shed a labile group
_SUSPECT = 6  # it is probably an isotope or the precursor
_WRONG_SPACING = 3  # its own isotope says another charge
_ALL_CHARGES, _ALL_CHARGES_IN_TRAP = 5, 2  # it would hold every proton, and no isotope says so
_STANDS_OUT = 3  # but the rank of the two strongest peaks of a neighbourhood is divided
_CLEAR_ISOTOPE = LIKE_ITS_PARENT + 25  # about a third of its parent's height, or less


@inner
def _may_suggest(peaks: Record, k: int, slot: int, z: int, sources: int) -> bool:
    """Is a peak strong enough, and of the right charge, to suggest a site as this ion?"""
    if z > peaks.charge:
        return False
    rank = peaks.rank[k] // (_STANDS_OUT if peaks.local_rank[k] >= LOCAL_LEADER - 1 else 1)
    if slot >= NAMED_IONS:
        rank *= _AFTER_LOSS
    if peaks.isotope[k] > _CLEAR_ISOTOPE or peaks.satellite[k] == PRECURSOR_PEAK:
        return z <= 2 and rank * _SUSPECT <= sources
    if z == 1 or peaks.ion_charge[k] == z:
        return rank <= sources
    if z < peaks.charge:
        return rank * (z - 1) * (_WRONG_SPACING if peaks.ion_charge[k] else 1) <= sources
    handicap = _ALL_CHARGES_IN_TRAP if low_resolution(peaks) else _ALL_CHARGES
    return slot == SUFFIX_ION_2 and rank * handicap <= sources


_LEAST_SIDE = 20  # Da; no residue is this light, however modified


@inner
def _place(peaks: Record, table: Record, trial: Record, site: Record, k: int, slot: int) -> bool:
    """Put a site where a peak says; False if no peptide could be cleaved there."""
    ion = slot % NAMED_IONS
    z = table.ion_charge[ion]
    mass = (peaks.mz[k] - PROTON) * z - table.ion_offset[ion]
    mass += table.labile_loss * (slot >= NAMED_IONS)
    if table.ion_is_prefix[ion]:
        site.prefix, site.suffix = mass, trial.mass - mass
        site.prefix_slack, site.suffix_slack = 0.0, trial.slack
    else:
        site.prefix, site.suffix = trial.mass - mass, mass
        site.prefix_slack, site.suffix_slack = trial.slack, 0.0
    site.prefix_loss = site.suffix_loss = table.labile_loss
    site.source, site.ion_charge = k, z
    width = z * window(peaks, peaks.mz[k])
    return (
        (min(site.prefix, site.suffix) > _LEAST_SIDE)
        & (density(table, OPENING, site.prefix, width + site.prefix_slack) > 0)
        & (density(table, CLOSING, site.suffix, width + site.suffix_slack) > 0)
    )


# The slots that a peak is read as, in turn. Those after a loss need a labile modification.
_READINGS = (
    *(ion for ion, role in enumerate(ION_ROLES) if role.suggests_sites),
    *(NAMED_IONS + ion for ion in (SUFFIX_ION, PREFIX_ION, SUFFIX_ION_2)),
)
# The room for one trial's sites. Few peaks pass in more than two or three readings.
_SITES_PER_SOURCE, _SPARE_SITES, _MAX_SITES = 6, 200, 5 * MAX_PEAKS


@kernel
def find_sites(
    spectra: Array, tables: Array, trials: Array, sources: int
) -> tuple[Array, Array, Array]:
    """Each trial's sites, their feature rows, and where each trial's begin."""
    table = tables[0]
    most = min(_SITES_PER_SOURCE * sources + _SPARE_SITES, _MAX_SITES)
    sites, rows = np.empty(len(trials) * most, SITE), np.empty(len(trials) * most, SITE_ROW)
    starts = np.zeros(len(trials) + 1, np.int64)
    claimed_by = np.zeros((IONS, MAX_PEAKS + 1), np.int64)
    placed, n = np.empty(MAX_PEAKS + 1, SITE), 0
    for t in range(len(trials)):
        trial = trials[t]
        peaks = spectra[trial.spectrum]
        for slot in _READINGS:
            if slot >= NAMED_IONS and table.labile_loss == 0:
                break
            z, count = table.ion_charge[slot % NAMED_IONS], 0
            # With no branch on what the table says, its cache misses overlap.
            for k in range(1, peaks.count + 1):
                if _may_suggest(peaks, k, slot, z, sources):
                    count += _place(peaks, table, trial, placed[count], k, slot)
            for p in range(count):
                if claimed_by[slot, placed[p].source] == t + 1 or n == starts[t] + most:
                    continue
                sites[n] = placed[p]
                site = sites[n]
                match_ions(peaks, table, site)
                describe_site(peaks, table, site, rows[n])
                for other in range(IONS):
                    claimed_by[other, site.peak[other]] = t + 1
                prefix_peak = site.peak[PREFIX_ION]
                if prefix_peak and site.prefix_slack:  # a fragment is more exact than the precursor
                    site.prefix = peaks.mz[prefix_peak] - PROTON - table.ion_offset[PREFIX_ION]
                    site.prefix_slack = 0.0
                n += 1
        starts[t + 1] = n
    return sites[:n], rows[:n], starts
