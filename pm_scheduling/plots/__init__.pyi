from .box_plot import boxes as boxes
from .convergence_plot import convergence as convergence
from .gantt_chart import gantt as gantt
from .operator_plot import operator_shares as operator_shares
from .profile_plot import performance_profile as performance_profile
from .rank_plot import critical_difference as critical_difference
from .size_plot import gap_by_size as gap_by_size
from .target_plot import time_to_target as time_to_target
