import { suites as attestation } from '../../components/service/attestation/suite/index.js';
import { suites as blockStorage } from '../../components/service/block-storage/suite/index.js';
import { suites as crypto } from '../../components/service/crypto/suite/index.js';
import { suites as firmwareUpdate } from '../../components/service/firmware-update/suite/index.js';
import { suites as log } from '../../components/service/log/suite/index.js';
import { suites as partition } from '../../components/service/partition/suite/index.js';
import { suites as platform } from '../../components/service/platform/suite/index.js';
import { suites as rpmb } from '../../components/service/rpmb/suite/index.js';
import { suites as secureStorage } from '../../components/service/secure-storage/suite/index.js';
import type { Suite } from '../../components/testing/suite.js';

/** Every shipped non-secure suite. */
export const builtInSuites: readonly Suite[] = [
  ...crypto,
  ...secureStorage,
  ...blockStorage,
  ...attestation,
  ...firmwareUpdate,
  ...rpmb,
  ...log,
  ...platform,
  ...partition,
];
