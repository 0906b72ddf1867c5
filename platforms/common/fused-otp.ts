import { TrustwireError } from '../../components/common/error.js';
import type { Logger } from '../../components/common/logger.js';
import type { OtpFields } from '../../components/platform/platform.js';
import { FuseBox } from './fuse-box.js';
import type { FusedLifecycle } from './fused-lifecycle.js';

const MAX_FIELD_BYTES = 4096;

export function fusedOtp(folder: string, lifecycle: FusedLifecycle, log: Logger): OtpFields {
  const fuses = new FuseBox(folder, 'TWOT');
  return {
    async program(name, value) {
      if (value.length === 0 || value.length > MAX_FIELD_BYTES) {
        throw new TrustwireError(
          'INVALID_ARGUMENT',
          `An OTP field holds 1 to ${MAX_FIELD_BYTES} bytes, not ${value.length}.`,
        );
      }
      lifecycle.requireBefore('decommissioned', 'program an OTP field');
      if (!(await fuses.blow(name, value))) {
        throw new TrustwireError(
          'NOT_PERMITTED',
          `The OTP field ${JSON.stringify(name)} is programmed, and can never change.`,
        );
      }
      log.audit('otp.programmed', { field: name });
    },
    read: (name) => fuses.read(name),
    names: () => fuses.names(),
  };
}
