import { fileURLToPath } from 'node:url';
import { requireCached } from '../../components/common/code-cache.js';
import type * as Server from './server.js';

export const serverBundle = requireCached(fileURLToPath(new URL('server.cjs', import.meta.url)));

/** The same code as server.ts. Finding and reading its hundreds of modules one by one would double the start-up time. */
export const server = serverBundle.exports as typeof Server;
