import type { Suite } from '../../../testing/suite.js';
import attestation from './attestation.js';

export const suites: Suite[] = [attestation];
