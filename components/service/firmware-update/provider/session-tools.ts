import type { Logger } from '../../../common/logger.js';
import type { UpdateAgent } from '../backend/update-agent.js';
import type { Staging } from './staging.js';

/** The most data in one call. */
export const MAX_PAYLOAD_BYTES = 1024 * 1024;

/** What the operations of one session work with. */
export interface SessionTools {
  readonly agent: UpdateAgent;
  readonly staging: Staging;
  readonly bootId: number;
  readonly mayUpdate: boolean;
  /** Names the client in each record. */
  readonly audit: Logger['audit'];
  /** Runs after the session's earlier calls, and beside those of other sessions. */
  look<T>(task: () => T | Promise<T>): Promise<T>;
  /** Runs after the session's earlier calls, while nothing else changes the device. */
  change<T>(task: () => T | Promise<T>): Promise<T>;
  /** Records why `verification` refused an image, if it does. */
  auditRefusal(verification: () => Promise<void>): Promise<void>;
  reset(): void;
}

export const NOT_AN_UPDATER = 'This client may not update firmware; add it to "updaters" in the manifest.';
