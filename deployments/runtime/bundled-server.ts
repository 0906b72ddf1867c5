import { createRequire } from 'node:module';
import type * as Server from './server.js';

/** The same code as server.ts. Finding and reading its hundreds of modules one by one would double the start-up time. */
export const server = createRequire(import.meta.url)('./server.cjs') as typeof Server;
