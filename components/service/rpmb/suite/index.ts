import type { Suite } from '../../../testing/suite.js';
import rpmb from './rpmb.js';

export const suites: Suite[] = [rpmb];
