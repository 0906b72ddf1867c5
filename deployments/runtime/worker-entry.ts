import { parentPort, workerData } from 'node:worker_threads';
import { linkToParentThread, type WorkerMailboxes } from '../../environments/worker/worker.js';
import { server } from './bundled-server.js';

if (parentPort)
  server.runGuest(linkToParentThread(parentPort, workerData as WorkerMailboxes), server.builtInComponents);
