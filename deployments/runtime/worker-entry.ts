import { parentPort, workerData } from 'node:worker_threads';
import { runGuest } from '../../environments/isolated/guest.js';
import { linkToParentThread, type WorkerMailboxes } from '../../environments/worker/worker.js';
import { builtInComponents } from '../registry/index.js';

if (parentPort) runGuest(linkToParentThread(parentPort, workerData as WorkerMailboxes), builtInComponents);
