from ._archive import is_model_file as is_model_file
from ._archive import read_manifest as read_manifest
from ._classifier import RecordingClassifier as RecordingClassifier
from ._inputs import for_any_length as for_any_length
from ._model_file import load as load
from ._model_file import save as save
from ._model_file import unlisted_types as unlisted_types
from ._writers import open_results as open_results
