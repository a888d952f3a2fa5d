// The sweep's last step on a cluster. submit.mjs has Slurm run it after the tasks.
import { readPlan } from './plan.mjs';
import { writeReport } from './report.mjs';

writeReport(readPlan('gather.mjs', 'Writes the table and the plot of a finished sweep.'));
