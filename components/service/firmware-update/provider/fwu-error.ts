import { FwuStatus } from '../../../../protocols/service/firmware-update/generated/index.js';
import { codeOf, messageOf, TrustwireError } from '../../../common/error.js';

type FwuCode = Exclude<keyof typeof FwuStatus, 'FWU_SUCCESS'>;

const NEAREST: Partial<Record<string, FwuCode>> = {
  INVALID_SIGNATURE: 'FWU_AUTH_FAIL',
  INVALID_ARGUMENT: 'FWU_AUTH_FAIL',
  NOT_PERMITTED: 'FWU_AUTH_FAIL',
  NOT_SUPPORTED: 'FWU_AUTH_FAIL',
  BAD_STATE: 'FWU_DENIED',
  DEPENDENCY_NEEDED: 'FWU_NOT_AVAILABLE',
};

export function fwuError(code: FwuCode, message: string): TrustwireError {
  return new TrustwireError(code, message, { status: FwuStatus[code] });
}

/** Gives a failure of the update agent the DEN0118 status that is nearest to it. */
export function asFwuError(error: unknown): unknown {
  const code = codeOf(error) ?? '';
  if (!(error instanceof TrustwireError) || code.startsWith('FWU_')) return error;
  return fwuError(NEAREST[code] ?? 'FWU_UNKNOWN', messageOf(error));
}
