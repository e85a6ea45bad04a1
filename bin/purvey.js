#!/usr/bin/env node
import '@purvey/cli/bin';
