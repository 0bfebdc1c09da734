"""From a batch of calibrated spectra to their calls: the charges, the model, and the pipeline."""

import copy
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.alphabet import Token, build_alphabet
from novorlike.chemistry.ions import ELECTRON_TRANSFER
from novorlike.chemistry.peptide import Peptide
from novorlike.features.measures import MEASURES
from novorlike.jit import Array
from novorlike.sequencing.calls import Call, Candidate
from novorlike.sequencing.checks import charges_to_try, why_unusable
from novorlike.sequencing.effort import EFFORTS, Effort
from novorlike.sequencing.model import Model, shipped_models
from novorlike.sequencing.pipeline import Pipeline
from novorlike.sequencing.queries import Query
from novorlike.sequencing.readings import BatchReadings, Readings, judge_picks, masses_of
from novorlike.sequencing.settings import Settings
from novorlike.sequencing.table_cache import tables_for
from novorlike.spectra.activation import guess_activation
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.spectrum import Spectrum

Given = Sequence[tuple[Peptide, int]]  # peptides to score for one spectrum, each with its charge


@dataclass(frozen=True)
class Scored:
    """What the trees make of a given peptide."""

    candidate: Candidate
    score: float  # on a log scale; comparable among the peptides of one spectrum and charge
    evidence: dict[str, float]  # the named measures, and `de_novo_margin`


class Group(NamedTuple):
    """The queries of a batch that share a model, and the spectrum that each is of."""

    pipeline: Pipeline
    owners: Array


@functools.lru_cache(maxsize=32)
def _tokens(settings: Settings) -> tuple[Token, ...]:
    return build_alphabet(settings.fixed_mods, settings.variable_mods, settings.forbidden_residues)


class Caller:
    """Calls peptides under some settings. A call never depends on the rest of its batch.

    With no `model`, each spectrum gets the shipped one for its activation and resolution.
    """

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings, self.tokens, self._model = settings, _tokens(settings), model
        self._replacements: Mapping[str, Model] = {}

    def with_settings(self, settings: Settings) -> "Caller":
        """The same models under other settings."""
        other = copy.copy(self)
        other.settings, other.tokens = settings, _tokens(settings)
        return other

    def with_models(self, replacements: Mapping[str, Model]) -> "Caller":
        """With other models in place of those named."""
        other = copy.copy(self)
        other._replacements = {**self._replacements, **replacements}
        return other

    def packed(self) -> "Caller":
        """With this machine's shipped models inside, for another machine."""
        names = () if self._model else shipped_models()
        return self.with_models({name: self.model(name) for name in names})

    def model(self, name: str) -> Model:
        """The model that reads the spectra meant for the one of this name."""
        given = self._model
        return self._replacements.get(given.name if given else name) or given or Model.load(name)

    def query(self, spectrum: Spectrum, charge: int, calibration: Calibration) -> Query:
        """A spectrum at one charge, with its activation."""
        activation = self.settings.fragmentation or guess_activation(
            spectrum, calibration.low_resolution, self.settings.alternating
        )
        return Query(spectrum, charge, activation, calibration)

    def model_for(self, query: Query) -> Model:
        """The model that reads a query."""
        if query.activation in ELECTRON_TRANSFER:
            return self.model("etd")
        return self.model("lowres" if query.calibration.low_resolution else "highres")

    def charges(self, spectrum: Spectrum) -> tuple[int, ...]:
        """The charges at which a spectrum is tried; none if it cannot be."""
        return charges_to_try(spectrum, self.settings.charges or ())

    def groups(
        self,
        spectra: Sequence[Spectrum],
        calibrations: Sequence[Calibration],
        effort: Effort,
        charges: Sequence[int] = (),
    ) -> Iterator[Group]:
        """Run the pipeline on every usable spectrum, at each of its charges or the one given."""
        by_model: dict[Model, list[tuple[int, Query]]] = defaultdict(list)
        for s, (spectrum, calibration) in enumerate(zip(spectra, calibrations, strict=True)):
            if tried := charges[s : s + 1] or self.charges(spectrum):
                query = self.query(spectrum, tried[0], calibration)
                by_model[self.model_for(query)] += [(s, query._replace(charge=z)) for z in tried]
        for model, group in by_model.items():
            queries, tables = [query for _, query in group], tables_for(self.settings, model)
            # A model of format 1 learnt its confidences among all rivals, and is too sure without.
            own = effort if model.can_settle else effort.unpruned()
            pipeline = Pipeline(queries, tables, model, own).run()
            yield Group(pipeline, np.array([s for s, _ in group]))

    def _gathered(self, spectra: Sequence[Spectrum], groups: Sequence[Group]) -> BatchReadings:
        parts = [judge_picks(each, each.shortlist(), owners) for each, owners in groups]
        readings, models = Readings.joined(parts), [""] * len(spectra)
        readings.normalise(masses_of(self.tokens))
        for pipeline, owners in groups:
            for s in owners.tolist():
                models[s] = pipeline.model.name
        faults = [
            "" if model else why_unusable(spectrum, self.settings.charges or ())
            for spectrum, model in zip(spectra, models, strict=True)
        ]
        return BatchReadings(readings, faults, models)

    @property
    def effort(self) -> Effort:
        """The effort that the settings ask for."""
        return EFFORTS[self.settings.effort].listing(self.settings.top)

    def read(
        self, spectra: Sequence[Spectrum], calibrations: Sequence[Calibration], effort: Effort
    ) -> BatchReadings:
        """The shortlisted candidates of a few dozen spectra."""
        return self._gathered(spectra, list(self.groups(spectra, calibrations, effort)))

    def call(self, spectra: Sequence[Spectrum], calibrations: Sequence[Calibration]) -> list[Call]:
        """Sequence a few dozen spectra as the settings say."""
        found = self.read(spectra, calibrations, self.effort)
        return found.calls(spectra, self.tokens, self.settings.top)

    def quickly(
        self, spectra: Sequence[Spectrum], calibrations: Sequence[Calibration]
    ) -> list[Call]:
        """Sequence with the least effort, to learn about the run."""
        return self.read(spectra, calibrations, EFFORTS["fast"]).calls(spectra, self.tokens, 1)

    def contest(
        self,
        spectra: Sequence[Spectrum],
        calibrations: Sequence[Calibration],
        propose: Callable[[Call, Calibration], Given],
    ) -> list[tuple[Call, list[Scored]]]:
        """Sequence spectra, then score among their candidates the peptides proposed for each call.

        The calls list up to `top` candidates, but are searched for no more widely on that account.
        """
        effort = EFFORTS[self.settings.effort]
        effort = replace(effort, shortlist=max(effort.shortlist, self.settings.top), margin=1e9)
        groups = list(self.groups(spectra, calibrations, effort))
        calls = self._gathered(spectra, groups).calls(spectra, self.tokens, self.settings.top)
        given = list(map(propose, calls, calibrations))
        scored = {key: each for group in groups for key, each in self._score(group, given)}
        return [
            (call, [scored[s, k] for k in range(len(given[s]))]) for s, call in enumerate(calls)
        ]

    def _score(
        self, group: Group, given: Sequence[Given]
    ) -> Iterator[tuple[tuple[int, int], Scored]]:
        pipeline, owners = group
        asked = [
            (q, s, k, peptide)
            for q, (s, z) in enumerate(
                zip(owners.tolist(), pipeline.spectra["charge"].tolist(), strict=True)
            )
            for k, (peptide, charge) in enumerate(given[s])
            if charge == z
        ]
        known = np.arange(pipeline.pool.shape[1]) < pipeline.counts[:, None]
        best = pipeline.pool["score"].max(axis=1, where=known, initial=-50.0)
        # At a charge that gave no candidate, a peptide is up against those of the other charges.
        others = np.where(owners[:, None] == owners, best, -np.inf).max(axis=1)
        de_novo = np.where(pipeline.counts > 0, best, others).tolist()
        queries = [q for q, *_ in asked]
        picks = pipeline.picks(queries, pipeline.add(queries, [each[-1] for each in asked]))
        pipeline.score()
        pipeline.hold_duels(pipeline.effort.duellists)
        judged = judge_picks(pipeline, picks, owners)
        # Tokens cannot spell an I, or a mass shift.
        candidates = judged.as_given([peptide for *_, peptide in asked])
        measures = pipeline.pool["measure"][picks["spectrum"], picks["candidate"]].tolist()
        names, merits = [measure.name for measure in MEASURES], judged.candidates["merit"].tolist()
        for (q, s, k, _), candidate, merit, own in zip(
            asked, candidates, merits, measures, strict=True
        ):
            evidence = dict(zip(names, own, strict=True), de_novo_margin=merit - de_novo[q])
            yield (s, k), Scored(candidate, merit, evidence)
