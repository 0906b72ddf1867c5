/** PSA Certified Status code API 1.0, by name without the PSA_ERROR_ prefix. */
export const PSA_STATUS = {
  PROGRAMMER_ERROR: -129,
  CONNECTION_REFUSED: -130,
  CONNECTION_BUSY: -131,
  GENERIC_ERROR: -132,
  NOT_PERMITTED: -133,
  NOT_SUPPORTED: -134,
  INVALID_ARGUMENT: -135,
  INVALID_HANDLE: -136,
  BAD_STATE: -137,
  BUFFER_TOO_SMALL: -138,
  ALREADY_EXISTS: -139,
  DOES_NOT_EXIST: -140,
  INSUFFICIENT_MEMORY: -141,
  INSUFFICIENT_STORAGE: -142,
  INSUFFICIENT_DATA: -143,
  SERVICE_FAILURE: -144,
  COMMUNICATION_FAILURE: -145,
  STORAGE_FAILURE: -146,
  HARDWARE_FAILURE: -147,
  INSUFFICIENT_ENTROPY: -148,
  INVALID_SIGNATURE: -149,
  INVALID_PADDING: -150,
  CORRUPTION_DETECTED: -151,
  DATA_CORRUPT: -152,
  DATA_INVALID: -153,
  DEPENDENCY_NEEDED: -156,
  FLASH_ABUSE: -160,
  INSUFFICIENT_POWER: -161,
} as const;

/** Failures of the call itself, before or instead of an answer from the service. */
export const RPC_STATUS = {
  RPC_INTERNAL: -1,
  RPC_INVALID_VALUE: -2,
  RPC_NOT_FOUND: -3,
  RPC_INVALID_STATE: -4,
  RPC_TRANSPORT: -5,
  RPC_INVALID_REQUEST_BODY: -6,
  RPC_INVALID_RESPONSE_BODY: -7,
  RPC_RESOURCE_FAILURE: -8,
  RPC_ACCESS_DENIED: -12,
} as const;

/** Failures that arise on the caller's side and never travel. */
type LocalCode = 'TIMEOUT' | 'ABORTED' | 'OUTCOME_UNKNOWN' | 'INVALID_MANIFEST';

/** A service with statuses of its own adds their names. */
export type ErrorCode =
  keyof typeof PSA_STATUS | keyof typeof RPC_STATUS | LocalCode | (string & Record<never, never>);
