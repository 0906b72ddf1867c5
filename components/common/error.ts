import { type ErrorCode, PSA_STATUS, RPC_STATUS } from './status.js';

const psaStatuses: Partial<Record<string, number>> = PSA_STATUS;
const rpcStatuses: Partial<Record<string, number>> = RPC_STATUS;

const BRAND = Symbol.for('trustwire.error');

/** Every failure that Trustwire reports. The message is one sentence, and holds no secret. */
export class TrustwireError extends Error {
  override readonly name = 'TrustwireError';
  /** The name of the status, such as `DOES_NOT_EXIST` or `RPC_TRANSPORT`. */
  readonly code: ErrorCode;
  /** The service's status number; COMMUNICATION_FAILURE when the call itself failed. */
  readonly status: number;
  /** The RPC status number; 0 when the service answered. */
  readonly rpcStatus: number;

  /** The command's bundled server and a user's module each have a copy of this class. @internal */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === TrustwireError
      ? BRAND in Object(value)
      : Object.prototype.isPrototypeOf.call(this.prototype, value as object);
  }

  /** @internal */
  get [BRAND](): true {
    return true;
  }

  constructor(code: ErrorCode, message: string, options: { status?: number; cause?: unknown } = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.rpcStatus = rpcStatuses[code] ?? 0;
    this.status =
      options.status ??
      psaStatuses[code] ??
      (this.rpcStatus === 0 ? PSA_STATUS.GENERIC_ERROR : PSA_STATUS.COMMUNICATION_FAILURE);
  }
}

/** The `code` of our errors and of Node's, from any realm. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}

const SYSTEM_CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is not a folder',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EROFS: 'the file system is read-only',
  ECONNREFUSED: 'nothing is listening there',
  EADDRINUSE: 'the address is in use',
};

/** Why a system call failed, in words that can end a sentence. */
export function causeOf(error: unknown): string {
  return SYSTEM_CAUSES[codeOf(error) ?? ''] ?? messageOf(error).replace(/\.$/, '');
}

/** Turns a failure of the file system into "Cannot ACTION: CAUSE.", with the nearest PSA status. */
export function fileError(action: string, error: unknown): TrustwireError {
  if (error instanceof TrustwireError) return error;
  const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(codeOf(error) ?? '');
  const code = isFull ? 'INSUFFICIENT_STORAGE' : 'STORAGE_FAILURE';
  return new TrustwireError(code, `Cannot ${action}: ${causeOf(error)}.`, { cause: error });
}
