import 'reflect-metadata';
import { Controller, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { NestFactory, REQUEST } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Counter, Greeting } from './greeting.mjs';

class HelloController {
  constructor(greeting) {
    this.greeting = greeting;
  }

  show() {
    return this.greeting.body();
  }
}
class AppModule {}

Injectable()(Counter);
Inject(Counter)(Greeting, undefined, 0);
Inject(REQUEST)(Greeting, undefined, 1);
Injectable({ scope: Scope.REQUEST })(Greeting);
const { prototype } = HelloController;
Get(':name')(prototype, 'show', Object.getOwnPropertyDescriptor(prototype, 'show'));
Inject(Greeting)(HelloController, undefined, 0);
Controller('hello')(HelloController);
Module({ controllers: [HelloController], providers: [Counter, Greeting] })(AppModule);

const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false });
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.once('disconnect', () => process.exit());
