from hmmtag.core.strings.code_points import SCRIPTS as SCRIPTS  # noqa  # ALIAS
from hmmtag.core.strings.code_points import SPACED as SPACED  # ALIAS
from hmmtag.core.strings.code_points import script_of as script_of  # ALIAS
from hmmtag.core.strings.code_points import scripts_of as scripts_of  # ALIAS
from hmmtag.core.strings.code_points import max_unterminated_bytes  # noqa  # ALIAS

longest_stretch = max_unterminated_bytes  # ALIAS
