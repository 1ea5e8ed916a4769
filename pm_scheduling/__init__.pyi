from . import operators as operators
from . import plots as plots
from . import problems as problems
from .algorithms.multistart import MSA as MSA
from .algorithms.multistart import MST as MST
from .operators.base import OperatorError as OperatorError
from .operators.checking import check_operator as check_operator
from .problems.errors import InfeasibleError as InfeasibleError
from .problems.errors import InputError as InputError
from .problems.generator import generate as generate
from .problems.instance import Instance as Instance
from .problems.maintenance import Maintenance as Maintenance
from .problems.maintenance import weibull_maintenance as weibull_maintenance
from .problems.problem import SchedulingProblem as SchedulingProblem
from .problems.schedule import Schedule as Schedule

__version__: str
from .algorithms.hybrid import HybridAnnealing as HybridAnnealing
from .exact.milp import export_milp as export_milp
from .exact.milp import solve_milp as solve_milp
from .exact.result import ExactResult as ExactResult
from .exact.solver import lower_bound as lower_bound
from .exact.solver import solve_exact as solve_exact
from .io.instances import InputNote as InputNote
from .io.instances import read_instance as read_instance
from .io.instances import write_instance as write_instance
from .io.schedules import read_schedule as read_schedule
from .io.schedules import write_schedule as write_schedule
