from .errors import InputError as InputError
from .errors import PlateWarning as PlateWarning
from .errors import StabilityError as StabilityError
