export type { LifecycleState } from '../../../components/platform/platform.js';
export type { Attestation } from '../../../components/service/attestation/client/attestation.js';
export {
  type AttestationClaims,
  attestationClientId,
} from '../../../components/service/attestation/token/claims.js';
export {
  type TokenExpectations,
  verifyAttestationToken,
} from '../../../components/service/attestation/token/verify-token.js';
export type { Log, LoggedMessage } from '../../../components/service/log/client/log.js';
