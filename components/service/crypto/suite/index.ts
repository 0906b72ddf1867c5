import type { Suite } from '../../../testing/suite.js';
import asymmetric from './asymmetric.js';
import ciphers from './ciphers.js';
import derivation from './derivation.js';
import digests from './digests.js';
import keys from './keys.js';

export const suites: Suite[] = [keys, digests, ciphers, asymmetric, derivation];
