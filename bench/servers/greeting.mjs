// What each server does for GET /hello/:name: a new Greeting for the request, over one shared Counter.

export class Counter {
  count = 0;
}

export class Greeting {
  constructor(counter, request) {
    this.serial = ++counter.count;
    this.request = request;
  }

  body() {
    return { hello: this.request.params.name, serial: this.serial };
  }
}
