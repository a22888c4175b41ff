from ._folds import Folds as Folds
from ._folds import make_folds as make_folds
from ._parallel import run_tasks as run_tasks
from ._recipe import Recipe as Recipe
from ._recipe import read_recipe as read_recipe
