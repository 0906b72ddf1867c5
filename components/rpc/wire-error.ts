import { messageOf, TrustwireError } from '../common/error.js';
import { PSA_STATUS, RPC_STATUS } from '../common/status.js';

function nameOf(status: number, names: Readonly<Record<string, number>>): string | undefined {
  return Object.keys(names).find((name) => names[name] === status);
}

/** The error that a failed reply stands for. */
export function errorFromWire(rpcStatus: number, status: number, sentence: string): TrustwireError {
  if (rpcStatus !== 0) {
    const code = nameOf(rpcStatus, RPC_STATUS) ?? 'RPC_INTERNAL';
    return new TrustwireError(code, sentence || `The call failed with RPC status ${rpcStatus}.`);
  }
  const code = nameOf(status, PSA_STATUS) ?? `STATUS_${status}`;
  return new TrustwireError(code, sentence || `The service answered ${code}.`, { status });
}

/** Gives a service's own status the name that its protocol has for it. */
export function withStatusName(
  error: TrustwireError,
  statuses: Readonly<Record<string, number>>,
): TrustwireError {
  const name = error.rpcStatus === 0 ? nameOf(error.status, statuses) : undefined;
  return name && name !== error.code
    ? new TrustwireError(name, error.message, { status: error.status })
    : error;
}

export function asRpcError(error: unknown, code: keyof typeof RPC_STATUS): TrustwireError {
  return error instanceof TrustwireError
    ? error
    : new TrustwireError(code, messageOf(error), { cause: error });
}
