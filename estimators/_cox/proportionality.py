"""Whether the hazard ratios of Cox's model hold at every duration."""

from collections.abc import Mapping, Sequence

import numpy as np

from survlaws._base.errors import listing
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws.estimators._cox.partial_likelihood import Model

# Early exits are set against the later half, and against the last tenth, where the reserve lies.
_SPLITS = (0.5, 0.9)
# A drift is reported if the hazard ratio changes by a factor above 1.25, and the change is more
# than 4 standard errors.
_MATTERS, _SURE = 1.25, 4.0


def score_of_drift(model: Model, design: Array, time: Array) -> tuple[Array, Array]:
    """The score and information of coefficients that grow with `time`, given by day of exit."""
    sets, best = model.sets, model.best
    time = time - np.average(time, weights=sets.count)
    cross, square = (sets.information(design, best.at, time**power) for power in (1, 2))
    return time @ best.at.scores, square - cross @ model.covariance @ cross


def drift_notes(
    model: Model, design: Array, spans: Array, terms: Sequence[str], owners: Mapping[str, Array]
) -> list[Note]:
    """Warn of covariates whose hazard ratio changes much with duration.

    `spans` gives, for each term, the difference in its value over which the ratio is measured.
    """
    sets, worst, names = model.sets, (0.0, 0.0, 0, 0), dict[str, None]()
    gone, days = sets.share_gone(), sets.times % sets.shape[1]
    for split in _SPLITS if len(terms) else ():
        is_late = gone >= split * gone.max()
        if is_late.all():
            continue
        score, information = score_of_drift(model, design, is_late.astype(float))
        covariance = np.linalg.pinv(information, hermitian=True)
        change, error = spans * (covariance @ score), spans * np.sqrt(np.abs(np.diag(covariance)))
        sureness = (np.abs(change) - _SURE * error) * (np.abs(change) > np.log(_MATTERS))
        names |= {name: None for name, own in owners.items() if (sureness[own] > 0).any()}
        term = int(sureness.argmax())
        worst = max(worst, (sureness[term], change[term], term, int(days[is_late].min()) - 1))
    if not names:
        return []
    way = compose("higher", "plus élevé") if worst[1] > 0 else compose("lower", "plus faible")
    return [
        note(
            "not-proportional",
            names=listing(names),
            term=terms[worst[2]],
            way=way,
            day=worst[3],
        )
    ]
