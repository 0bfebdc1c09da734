"""Finding a run's modifications: the ladders suggest them, and sequencing with them must pay."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from novorlike.chemistry.alphabet import build_alphabet
from novorlike.chemistry.losses import LABILE_MASSES
from novorlike.chemistry.masses import RESIDUE_MASS, WATER
from novorlike.errors import SettingsError
from novorlike.runs.pilot import merit
from novorlike.runs.survey.forms import (
    AMINES,
    CYSTEINE,
    N_TERMINUS,
    Chemistry,
    Form,
    Place,
    chemistry_of,
    forms_at,
    forms_in,
    rules_of,
)
from novorlike.runs.survey.naming import (
    Suspect,
    everyday,
    is_alkylation,
    name_everyday,
    name_rare,
)
from novorlike.runs.survey.sample import Sample
from novorlike.runs.survey.steps import Ballot, Step, StepKind
from novorlike.sequencing.calls import Call
from novorlike.sequencing.settings import Settings

_STEPS_OF_A_KIND = 24
_MOST_SUSPECTS, _MOST_RARE, _MOST_GROUPS = 6, 3, 3  # at once; each makes the others less sure
LEAST_GAIN, _RARE_GAIN, _ALKYLATION_GAIN = 4.0, 18.0, 1.5  # log likelihood, to be worth a trial
_RARE_GAIN_EACH = 0.1  # and for each spectrum, as a long run's faults of method add up too
_LABEL_GAIN = 0.35  # the same for each spectrum, from which a form is on much of the sample
_VOTERS, _BARE_VOTERS, _UNCHOSEN = 14, 6, 48  # spectra tried: for a form, and for a label's shares
_GOOD_CALL, _LIKELY_RESIDUE = 0.6, 0.45  # a residue is half sure if only its order is open
_CLEAR_GAIN = 0.2  # in score plus probability, by which a call must improve to be a witness
_LEAST_SHARE = 0.08  # of a place's occurrences, below which a bare or fixed form is dropped
_LABEL_SHARE = 0.3  # and that from which a new form is tried as the only one
_RIVALLED_SHARE = 0.15  # and that which a label may show while other readings rival it
_FEWEST_WITNESSES, _MORE_IF_RARE, _MORE_IN_TRAP, _SMALL_SAMPLE = 3, 2, 6, 60
_ALKYLATED, _ALKYLATED_IN_TRAP = 2, 5  # peptides; at unit resolution a few fit any form by chance
_DIGLYCINES = 7  # peptides; the training runs, which have none, show up to 5
_LEAST_WITNESSING = 0.25  # of the peptides tried that have a form
_FAMILIAR_ODDS, _SAME_MASS = 3, 0.02
# The merit that fixing a label may cost: more if it is fixed elsewhere, as a tag's own ion passes
# for that of the first two residues.
_LOSS, _LOSS_FOR_KIN = 0.02, 0.12
_LEAST_PREVALENCE = 0.012  # of the spectra; a rarer modification costs more calls than it mends


class Tally(NamedTuple):
    """How many distinct peptides show a form, of those that show its place."""

    peptides: int
    of: int


def with_chemistry(settings: Settings, chemistry: Chemistry) -> Settings:
    """The settings with other modifications."""
    fixed, variable = rules_of(chemistry)
    return settings.changed(fixed_mods=fixed, variable_mods=variable)


def _kinds(place: Place) -> list[StepKind]:
    if place == N_TERMINUS:
        return [StepKind.N_TERMINAL_GROUP]
    return [StepKind.FIRST] if place.terminus == "N" else [StepKind.ANYWHERE, StepKind.LAST]


def _voters(ballot: Ballot, form: Form, ends: str) -> list[int]:
    if form.place.letter or form.place == N_TERMINUS:
        return ballot.voters(_kinds(form.place), form.mass)
    return [k for a in ends for k in ballot.voters([StepKind.LAST], form.shift + RESIDUE_MASS[a])]


def _allows(chemistry: Chemistry, form: Form, tolerance: float = 0.002) -> bool:
    return any(abs(f.shift - form.shift) < tolerance for f in forms_at(chemistry, form.place))


def _everyday_groups(ballot: Ballot, steps: Sequence[Step]) -> list[Step]:
    """Any short ion passes for a first residue with some group, and can crowd the real ones out."""
    kind = StepKind.N_TERMINAL_GROUP
    own = [step for step in steps if step.kind == kind]
    tolerance = min((step.tolerance for step in own), default=0.0)
    masses = [each.form.shift for each in everyday() if each.form.place == N_TERMINUS]
    return [
        Step(kind, mass, tolerance, ballot.gain(kind, mass))
        for mass in masses
        if mass and len(own) == _STEPS_OF_A_KIND
    ]


def find_suspects(
    ballot: Ballot, settings: Settings, least_gain: float, tried: set[Form]
) -> list[Suspect]:
    """The forms that the votes suggest and that are not yet allowed, the likeliest first."""
    chemistry, ends = chemistry_of(settings), settings.enzyme.after
    tokens = build_alphabet(settings.fixed_mods, settings.variable_mods)
    groups = [form.shift for form in forms_at(chemistry, N_TERMINUS)]
    cysteines = [len(_voters(ballot, form, ends)) for form in forms_at(chemistry, CYSTEINE)]
    steps = [step for kind in StepKind for step in ballot.steps(kind, _STEPS_OF_A_KIND)]
    steps += _everyday_groups(ballot, steps)
    found: dict[Suspect, float] = {}
    rare_gain = max(_RARE_GAIN, _RARE_GAIN_EACH * ballot.spectra)
    residues, rare = [token.mass for token in tokens], 0
    # An ion and the same ion after a labile loss make a step too.
    artefacts = [
        m + side * loss for m in (0, *residues) for loss in LABILE_MASSES for side in (1, -1)
    ]
    # A residue's own step says more exactly what a label is than a group's, so it comes first.
    for step in sorted(
        steps, key=lambda step: (step.kind == StepKind.N_TERMINAL_GROUP, -step.gain)
    ):
        known = groups if step.kind == StepKind.N_TERMINAL_GROUP else residues
        known = [*known, *(form.mass for each in found for form in (each.form, *each.kin))]
        if step.gain < least_gain or any(abs(m - step.mass) < step.tolerance for m in known):
            continue
        suspect = name_everyday(step, ends)
        worth_naming = step.kind != StepKind.FIRST and step.gain > max(least_gain, rare_gain)
        if (
            worth_naming
            and not suspect
            and rare < _MOST_RARE + (step.kind == StepKind.N_TERMINAL_GROUP)
        ):
            # A y ladder read as b ions ends in steps that are off by water.
            misread = [
                *artefacts,
                *residues,
                *(m + side * WATER for m in known for side in (1, -1)),
            ]
            if any(abs(m - step.mass) < min(step.tolerance, _SAME_MASS) for m in misread):
                continue
            lacking = len(ballot.voters([step.kind], step.mass)) > 3 * sum(cysteines)
            suspect, rare = name_rare(step, ends, CYSTEINE if lacking else None), rare + 1
        if suspect and suspect.form not in tried and not _allows(chemistry, suspect.form):
            found.setdefault(suspect, step.gain * (_FAMILIAR_ODDS if suspect.familiar else 1))
    # Groups on the N-terminus get the most votes by chance, and must leave room for the rest.
    ranked = sorted(found, key=lambda suspect: -found[suspect])
    crowd = [suspect for suspect in ranked if suspect.form.place == N_TERMINUS][_MOST_GROUPS:]
    return [suspect for suspect in ranked if suspect not in crowd][:_MOST_SUSPECTS]


def alkylations(ballot: Ballot, settings: Settings, tried: set[Form]) -> list[Suspect]:
    """The two likeliest other forms of cysteine, which is too rare to stand out among the votes."""
    chemistry = chemistry_of(settings)
    gains = {
        suspect: max(ballot.gain(kind, suspect.form.mass) for kind in _kinds(CYSTEINE))
        for suspect in everyday()
        if is_alkylation(suspect.form)
        if suspect.form not in tried and not _allows(chemistry, suspect.form)
    }
    return [s for s in sorted(gains, key=lambda s: -gains[s])[:2] if gains[s] > _ALKYLATION_GAIN]


def label_gain(spectra: int) -> float:
    """The gain from which a form is taken for a label."""
    return max(_LABEL_GAIN * spectra, 2 * LEAST_GAIN)


def widened(chemistry: Chemistry, forms: Iterable[Form]) -> Chemistry:
    """With further forms allowed."""
    wider = dict(chemistry)
    for form in forms:
        if not _allows(wider, form):
            wider[form.place] = (*wider.get(form.place, (None,)), form.mod)
    return wider


def uses(calls: Sequence[Call], chemistry: Chemistry) -> dict[Form, dict[str, int]]:
    """For each form, the peptides that likely have it, each with the number of one of its calls."""
    found: dict[Form, dict[str, int]] = defaultdict(dict)
    for number, call in enumerate(calls):
        if (best := call.best) and best.score > _GOOD_CALL and len(best.peptide) > 5:
            for k, form in forms_in(best.peptide, chemistry):
                if best.aa_scores[k] > _LIKELY_RESIDUE:
                    found[form].setdefault(best.peptide.sequence, number)
    return found


def fix_labels(
    sample: Sample, settings: Settings, tallies: dict[Form, Tally], suspects: Sequence[Suspect]
) -> tuple[Settings, list[Form]]:
    """Make a form the only one wherever the sample then reads as well; return those too.

    Tried are the common variable forms, and a fixed label on the other places that it would take.
    """
    chemistry, which, made = chemistry_of(settings), sample.best(_UNCHOSEN), []
    # Only a place that most peptides have shows in the sample as a whole.
    common = [
        form
        for form, (peptides, total) in sorted(tallies.items(), key=lambda each: -each[1].peptides)
        if form.mod and peptides >= _RIVALLED_SHARE * total and total >= len(which) / 3
    ]
    labels = {form.mod for form in tallies if form.mod}
    amines = [
        f for s in suspects for f in (s.form, *s.kin) if f.mod in labels and f.place in AMINES
    ]
    present = None
    for form in dict.fromkeys(common + amines):
        elsewhere = any(chemistry.get(place) == (form.mod,) for place in AMINES) and form in amines
        if chemistry.get(form.place) != (form.mod,) and (elsewhere or form in common):
            present = present or merit(sample.read(settings, which))
            plainer = {**chemistry, form.place: (form.mod,)}
            fixed = merit(sample.read(with_chemistry(settings, plainer), which))
            if fixed > present * (1 - (_LOSS_FOR_KIN if elsewhere else _LOSS)):
                settings, chemistry, present = with_chemistry(settings, plainer), plainer, fixed
                made.append(form)
    return settings, made


class Trial:
    """Suspects tried as variable modifications, on the spectra that voted for them."""

    def __init__(
        self, sample: Sample, settings: Settings, ballot: Ballot, suspects: Sequence[Suspect]
    ) -> None:
        self._sample, self._settings, self._before = sample, settings, chemistry_of(settings)
        self._familiar = {f: s.familiar for s in suspects for f in (*s.kin, s.form)}
        self._chemistry = self._affordable(suspects)
        self._new = [
            form
            for form in self._familiar
            if _allows(self._chemistry, form) and not _allows(self._before, form)
        ]
        self._kin = {form: [s.form for s in suspects if form in s.kin] for form in self._new}
        places = dict.fromkeys(form.place for form in self._new)
        # A place's other forms are tried too, or a rare letter would seem always changed.
        rivals = [
            f for place in places for f in forms_at(self._before, place) if f.mod or place.letter
        ]
        ends = settings.enzyme.after
        self._voters = {form: _voters(ballot, form, ends) for form in (*self._new, *rivals)}
        chosen = {
            k for f, own in self._voters.items() for k in own[: _VOTERS if f.mod else _BARE_VOTERS]
        }
        chosen.update(k for form in self._new for k in self._voters[form][:_VOTERS])
        if any(len(self._voters[form]) > max(2 * _VOTERS, 0.1 * len(sample)) for form in self._new):
            chosen.update(sample.best(_UNCHOSEN))
        self._which = sorted(chosen)
        self._calls = sample.read(with_chemistry(settings, self._chemistry), self._which)
        self._uses = uses(self._calls, self._chemistry)

    def _affordable(self, suspects: Sequence[Suspect]) -> Chemistry:
        """As many of the suspects as an alphabet can hold."""
        chemistry = self._before
        for suspect in suspects:
            wider = widened(chemistry, (suspect.form, *suspect.kin))
            try:
                build_alphabet(*rules_of(wider), self._settings.forbidden_residues)
                with_chemistry(self._settings, wider)
            except SettingsError:
                continue
            chemistry = wider
        return chemistry

    def _witnesses(self, forms: Sequence[Form], without: Chemistry) -> Counter[Form]:
        """For each form, the peptides with it that read clearly worse under another chemistry."""
        numbers = sorted({n for form in forms for n in list(self._uses[form].values())[:_VOTERS]})
        others = self._sample.read(
            with_chemistry(self._settings, without), [self._which[n] for n in numbers]
        )
        needing = {
            n
            for n, call in zip(numbers, others, strict=True)
            if merit([self._calls[n]]) > merit([call]) + _CLEAR_GAIN
        }
        return Counter(form for form in forms for n in self._uses[form].values() if n in needing)

    def _is_proven(self, form: Form, witnesses: int) -> bool:
        voters, peptides = len(self._voters[form]), len(self._uses[form])
        in_trap = self._sample.calibrations[0].low_resolution
        if is_alkylation(form):  # alkylated C is as heavy as C and G, so need not read better
            others = sum(len(self._uses[f]) for f in forms_at(self._before, CYSTEINE))
            enough = witnesses >= 2 + (others > peptides) or peptides > 2 * others + 1
            return peptides >= (_ALKYLATED_IN_TRAP if in_trap else _ALKYLATED) and enough
        if form.mod and form.mod.name == "GG" and peptides >= _DIGLYCINES and not in_trap:
            return True  # nor need this, which is as heavy as K and N
        fewest = _FEWEST_WITNESSES - (len(self._sample) <= _SMALL_SAMPLE)
        if not self._familiar[form]:  # of so many masses, a wide window finds some by chance
            fewest += _MORE_IN_TRAP if in_trap else _MORE_IF_RARE
        tried = max(min(voters, _VOTERS), 1)
        prevalence = witnesses / tried * max(voters, tried) / len(self._sample)
        enough = witnesses >= max(fewest, _LEAST_WITNESSING * min(peptides, _VOTERS))
        return enough and prevalence > _LEAST_PREVALENCE

    def _proven(self) -> list[Form]:
        """The new forms that some spectra need, the commonest first."""
        witnesses = self._witnesses(self._new, self._before)
        proven = {form for form in self._new if self._is_proven(form, witnesses[form])}
        # What labels one place labels its kin, so there it is enough to be the usual form.
        proven.update(
            form
            for form in self._new
            if proven.intersection(self._kin[form])
            if witnesses[form] >= 2
            or len(self._uses[form]) > len(self._uses[form._replace(mod=None)])
        )
        return sorted((f for f in self._new if f in proven), key=lambda f: -len(self._uses[f]))

    def _tally(self, form: Form) -> Tally:
        total = sum(len(self._uses[each]) for each in forms_at(self._chemistry, form.place))
        return Tally(len(self._uses[form]), total)

    def verdict(self) -> tuple[Chemistry, dict[Form, Tally]]:
        """The chemistry that the calls bear out, and the tally of each form at a changed place.

        Many residues mimic a label, and a wrong shift mimics the right one beside a wrong residue.
        So the plainest chemistry is tried last, and only what it cannot read is added back.
        """
        proven = self._proven()
        sure = [form for form in proven if self._familiar[form]]
        sure = sure or [form for form in proven if form.mod == proven[0].mod]
        plainest, doubtful = dict(widened(self._before, sure)), [f for f in proven if f not in sure]
        for place in dict.fromkeys(form.place for form in sure):
            first = next(form for form in sure if form.place == place)
            if (tally := self._tally(first)).peptides >= _LABEL_SHARE * tally.of and not all(place):
                doubtful += [f for f in forms_at(plainest, place) if f != first]
                plainest[place] = (first.mod,)
        witnesses, chemistry = self._witnesses(doubtful, plainest), plainest
        for form in doubtful:
            tally = self._tally(form)
            needed = witnesses[form] * max(tally.peptides / _VOTERS, 1)
            if form in self._new:
                kept = self._is_proven(form, witnesses[form])
            else:  # a variable form stays, and the usual one if enough of the sample has it
                was_usual = form == forms_at(self._before, form.place)[0]
                kept = not was_usual or (witnesses[form] >= 2 and needed >= _LEAST_SHARE * tally.of)
            chemistry = dict(widened(chemistry, [form] if kept else []))
        places = dict.fromkeys(
            f.place for f in proven if chemistry.get(f.place) != self._before.get(f.place)
        )
        tallies = {
            form: self._tally(form) for place in places for form in forms_at(chemistry, place)
        }
        return {place: mods for place, mods in chemistry.items() if mods != (None,)}, tallies
