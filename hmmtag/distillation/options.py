"""The user's options for the teacher."""

from dataclasses import dataclass

from hmmtag.core.errors import UsageError
from hmmtag.core.options import check_integer

ENCODER = "FacebookAI/xlm-roberta-base"
LAYERS = 8
EPOCHS, MIN_STEPS = 2, 150  # unless the user gives the epochs


@dataclass(frozen=True)
class TeacherOptions:
    """A trained token classifier, or else how to fine-tune an encoder. None is the default."""

    classifier: str | None = None
    encoder: str | None = None
    layers: int | None = None
    epochs: int | None = None
    device: str | None = None

    def __post_init__(self) -> None:
        check_integer("--layers", self.layers, 1)
        check_integer("--epochs", self.epochs, 1)
        tuning = {"--encoder": self.encoder, "--layers": self.layers, "--epochs": self.epochs}
        for flag, value in tuning.items():
            if value and self.classifier:
                raise UsageError(f"{flag} goes with --labelled; --teacher is used as it is")

    @property
    def name(self) -> str:
        """The pretrained model: its name on the Hugging Face Hub, or its folder."""
        return self.classifier or self.encoder or ENCODER
