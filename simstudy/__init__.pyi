"""The public names, for editors, type checkers and the lazy imports of `__init__.py`."""

from . import figures as figures
from . import options as options
from . import survival as survival
from . import testing as testing
from .api.analyze import analyze as analyze
from .api.catalogue import catalogue as catalogue
from .api.check import check as check
from .api.describe import describe as describe
from .api.merge import merge as merge
from .api.new import new as new
from .api.replay import replay as replay
from .api.results import Results as Results
from .api.results import load as load
from .api.results import rebuild_report as rebuild_report
from .api.run import run as run
from .api.schema import schema as schema
from .api.solve import solve as solve
from .api.summarize import summarize as summarize
from .base.errors import InputError as InputError
from .base.errors import Undefined as Undefined
from .plugins.batches import batch_of as batch_of
from .plugins.results import Curve as Curve
from .plugins.results import Details as Details
from .plugins.results import Estimate as Estimate
from .plugins.results import Estimates as Estimates
from .plugins.results import Plot as Plot
from .plugins.results import Table as Table
from .scenario.estimand import Estimand as Estimand
from .survival.batch import Batch as Batch
from .survival.sample import Sample as Sample

__version__: str
