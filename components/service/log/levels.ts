/** In the order of their numbers on the wire. `audit` is left out, so that no client can forge the audit trail. */
export const MESSAGE_LEVELS = ['info', 'debug', 'warn', 'error'] as const;
export type MessageLevel = (typeof MESSAGE_LEVELS)[number];
