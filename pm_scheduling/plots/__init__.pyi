from .gantt_chart import gantt as gantt
